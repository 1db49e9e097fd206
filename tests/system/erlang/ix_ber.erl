%% megaco's BER codec, with the names and values of the 3GPP profiles.
%%
%% megaco knows the ASN.1 but neither their packages nor the wrapping of values. The numbers here
%% come from the specifications, not from the gateway's tables, so that each checks the other.
-module(ix_ber).

-export([encode_message/3, decode_message/3, decode_mini_message/3]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v3.hrl").

-define(BOOLEAN, 1).
-define(INTEGER, 2).
-define(OCTET_STRING, 4).
-define(ENUMERATED, 10).
-define(IA5_STRING, 22).
-define(IP_TERMINATION, 1).

packages() ->
    [{"g", 16#01}, {"root", 16#02}, {"chp", 16#29}, {"it", 16#45}, {"ocp", 16#51}, {"ds", 16#8b},
     {"gm", 16#8c}, {"tman", 16#8d}, {"hangterm", 16#98}, {"adid", 16#9c}, {"ipdc", 16#9d},
     {"rtcph", 16#b5}, {"ipra", 16#e0}, {"threegint", 16#e3}, {"eroas", 16#109},
     {"ecnrous", 16#10b}, {"nt", 16#0b}, {"rtp", 16#0c}, {"mgcinfo", 16#a0},
     {"dg", 16#05}, {"dd", 16#06}, {"cg", 16#07}, {"an", 16#1d}, {"bcg", 16#23}, {"xcg", 16#24},
     {"srvtn", 16#25}, {"ipnapt", 16#99}, {"mgastuns", 16#c2}, {"ostuncc", 16#c3},
     {"mgbalg", 16#11d}, {"nosuch", 16#7777}].

%% {Name, Id, Type}
properties() ->
    [{"root/maxnumberofcontexts", 1, integer}, {"root/maxterminationspercontext", 2, integer},
     {"root/normalmgexecutiontime", 3, integer}, {"root/normalmgcexecutiontime", 4, integer},
     {"root/mgprovisionalresponsetimervalue", 5, integer},
     {"root/mgcprovisionalresponsetimervalue", 6, integer},
     {"root/mgcoriginatedpendinglimit", 7, integer}, {"root/mgoriginatedpendinglimit", 8, integer},
     {"root/*", 16#ffff, none}, {"ipra/*", 16#ffff, none}, {"nosuch/thing", 1, integer},
     {"ds/dscp", 1, octets}, {"rtcph/rsb", 9, boolean}, {"gm/rsb", 9, boolean},
     {"gm/saf", 1, boolean}, {"gm/sam", 2, string}, {"gm/spf", 3, boolean}, {"gm/spr", 4, integer},
     {"gm/sprr", 10, integer}, {"tman/pdr", 1, integer}, {"tman/sdr", 2, integer},
     {"tman/mbs", 3, integer}, {"tman/dvt", 4, integer}, {"tman/pol", 5, boolean},
     {"ipdc/realm", 1, string}, {"ipra/ar", 1, string}, {"eroas/sdpe", 1, string},
     {"mgcinfo/db", 1, octets}, {"ecnrous/ecnen", 1, boolean}, {"mgastuns/astuns", 1, boolean},
     {"threegint/ipint", 1, ["nboip", "aoip", "mboip", "extsipi"]}].

statistics() ->
    [{"nt/dur", 1, integer}, {"nt/os", 2, integer}, {"nt/or", 3, integer}, {"rtp/ps", 4, integer},
     {"rtp/pr", 5, integer}, {"rtp/pl", 6, integer}, {"rtp/jit", 7, integer},
     {"rtp/delay", 8, integer}].

%% {Name, Id, [{Parameter, Id, Type}]}
events() ->
    [{"g/cause", 1, [{"generalcause", 1, ["nr", "ur", "ft", "fp", "iw", "un"]},
                     {"failurecause", 2, octets}]},
     {"hangterm/thb", 1, [{"timerx", 1, integer}]},
     {"it/ito", 1, [{"mit", 1, integer}]},
     {"ocp/mg_overload", 1, []},
     {"chp/mgcon", 1, [{"reduction", 1, integer}]},
     {"ipra/arc", 1, [{"nar", 1, string}, {"nur", 2, string}]},
     {"adid/ipstop", 1, [{"dt", 1, integer}, {"dir", 2, ["in", "out", "both"]}]},
     {"g/sc", 2, [{"sigid", 1, string}, {"meth", 2, ["to", "ev", "sd", "nc"]}]},
     {"nt/netfail", 5, [{"cs", 1, string}]},
     {"dd/d5", 16#15, []},
     {"dd/etd", 2, [{"tl", 1, digit}, {"dur", 2, integer}, {"tid", 3, digit}]},
     {"ecnrous/fail", 1, [{"type", 1, ["init", "use"]}, {"ssrc", 2, integer}]},
     {"ostuncc/ccr", 1, [{"ctp", 1, string}]},
     {"ostuncc/nprc", 2, [{"can", 1, string}]}].

signals() ->
    [{"dg/d7", 16#17, []}, {"cg/dt", 16#30, []},
     {"bcg/bdt", 16#40, [{"btd", 1, ["ext", "int", "both"]}]},
     {"an/apf", 1, [{"an", 1, integer}, {"noc", 2, integer}]},
     {"ostuncc/scc", 1, [{"cntrl", 1, ["controlling", "controlled"]}]}].

%% Annex C.11 numbers the SDP lines in this order.
sdp_lines() ->
    [{[Letter], 16#b000 + N, string} || {N, Letter} <- lists:enumerate("vosiuepcbzkatrm")].

encode_message(_, Version, Message) ->
    megaco_ber_encoder:encode_message([native], Version, convert(out, Message)).

%% The native decoder must be told the version, and that of version 3 reads any header.
decode_message(_, _, Bytes) ->
    try
        {ok, #'MegacoMessage'{mess = #'Message'{version = Version}}} =
            megaco_ber_encoder:decode_message([native], 3, Bytes),
        {ok, Message} = megaco_ber_encoder:decode_message([native], Version, Bytes),
        {ok, convert(in, Message)}
    catch _:Reason:Stack ->
        io:format(standard_error, "cannot decode ~s: ~0P~n",
                  [binary:encode_hex(Bytes), {Reason, Stack}, 40]),
        {error, Reason}
    end.

decode_mini_message(Config, Version, Bytes) ->
    decode_message(Config, Version, Bytes).

%% Turns the records of the text codec into those of the ASN.1 (out), or back (in).
convert(out, #megaco_term_id{id = Levels}) ->
    termination_out(Levels);
convert(in, #'TerminationID'{wildcard = Wildcards, id = Id}) ->
    termination_in(Wildcards, iolist_to_binary(Id));
convert(Way, #'PropertyParm'{name = Name, value = Values} = Property) ->
    {Converted, Type} = item(Way, Name, properties() ++ sdp_lines()),
    Property#'PropertyParm'{name = Converted, value = [value(Way, Type, V) || V <- Values]};
convert(in, #'StatisticsParameter'{statName = Name, statValue = Values}) ->
    {Converted, Type} = item(in, Name, statistics()),
    #'StatisticsParameter'{statName = Converted, statValue = [value(in, Type, V) || V <- Values]};
convert(Way, Audit) when element(1, Audit) == 'IndAudPropertyParm' ->
    setelement(2, Audit, element(1, item(Way, element(2, Audit), properties())));
convert(Way, #'RequestedEvent'{pkgdName = Name, evParList = Parameters} = Event) ->
    {Converted, Known} = item(Way, Name, events()),
    Event#'RequestedEvent'{pkgdName = Converted,
                           evParList = [parameter(Way, P, Known) || P <- Parameters]};
convert(Way, #'ObservedEvent'{eventName = Name, eventParList = Parameters} = Event) ->
    {Converted, Known} = item(Way, Name, events()),
    Event#'ObservedEvent'{eventName = Converted,
                          eventParList = [parameter(Way, P, Known) || P <- Parameters]};
convert(Way, Signal) when element(1, Signal) == 'Signal' ->
    {Converted, Known} = item(Way, element(#'Signal'.signalName, Signal), signals()),
    Parameters = [parameter(Way, P, Known) || P <- element(#'Signal'.sigParList, Signal)],
    setelement(#'Signal'.sigParList, setelement(#'Signal'.signalName, Signal, Converted),
               Parameters);
convert(in, #'PackagesItem'{packageName = [High, Low]} = Item) ->
    {Name, _} = lists:keyfind(High * 256 + Low, 2, packages()),
    Item#'PackagesItem'{packageName = Name};
convert(out, #'ServiceChangeProfile'{profileName = Name, version = Version}) ->
    {'ServiceChangeProfile', Name ++ "/" ++ integer_to_list(Version)};
convert(in, {'ServiceChangeProfile', Profile}) ->
    [Name, Version] = string:split(Profile, "/"),
    #'ServiceChangeProfile'{profileName = Name, version = list_to_integer(Version)};
convert(Way, Services) when element(1, Services) == 'ServiceChangeParm' ->
    Field = #'ServiceChangeParm'.serviceChangeReason,
    Reason = [value(Way, string, V) || V <- element(Field, Services)],
    setelement(Field, convert_fields(Way, Services), Reason);
convert(Way, Tuple) when is_tuple(Tuple) ->
    convert_fields(Way, Tuple);
convert(Way, List) when is_list(List) ->
    [convert(Way, Item) || Item <- List];
convert(_, Other) ->
    Other.

convert_fields(Way, Tuple) ->
    list_to_tuple(convert(Way, tuple_to_list(Tuple))).

termination_out(["root"]) ->
    #'TerminationID'{wildcard = [], id = [255, 255, 255, 255]};
termination_out(Levels) ->
    {Wildcards, Id} = case lists:last(Levels) of
                          "$" -> {[[16#5c]], 0};
                          "*" -> {[[16#dc]], 0};
                          Number -> {[], list_to_integer(Number)}
                      end,
    #'TerminationID'{wildcard = Wildcards, id = binary_to_list(<<?IP_TERMINATION:3, Id:29>>)}.

termination_in([], <<16#ffffffff:32>>) ->
    ?megaco_root_termination_id;
termination_in([], <<?IP_TERMINATION:3, Id:29>>) ->
    #megaco_term_id{id = ["ip", "0", "binary", integer_to_list(Id)]};
termination_in([[Wildcard]], <<_:32>>) when Wildcard band 16#80 /= 0 ->
    #megaco_term_id{contains_wildcards = true, id = ["ip", "*"]};
termination_in([[_Choose]], <<_:32>>) ->
    #megaco_term_id{contains_wildcards = true, id = ["$"]}.

item(out, Name, Table) ->
    {_, Id, Detail} = lists:keyfind(Name, 1, Table),
    {item_octets(Name, Id), Detail};
item(in, Octets, Table) ->
    [Found] = [{Name, Detail} || {Name, Id, Detail} <- Table, item_octets(Name, Id) == Octets],
    Found.

item_octets(Name, Id) ->
    Package = case string:split(Name, "/") of
                  [_SdpLine] -> 0;
                  [PackageName, _] -> element(2, lists:keyfind(PackageName, 1, packages()))
              end,
    binary_to_list(<<Package:16, Id:16>>).

%% Of an event or a signal.
parameter(Way, {Record, Name, Values, Relation}, Known) ->
    [{Converted, Type}] = case Way of
                              out -> [{[0, Id], T} || {N, Id, T} <- Known, N == Name];
                              in -> [{N, T} || {N, Id, T} <- Known, [0, Id] == Name]
                          end,
    {Record, Converted, [value(Way, Type, V) || V <- Values], Relation}.

%% Each value is BER in its own right, inside the OCTET STRING that carries it.
value(out, Type, Text) ->
    binary_to_list(asn1rt_nif:encode_ber_tlv(wrap(Type, Text)));
value(in, Type, Octets) ->
    {Inner, <<>>} = asn1rt_nif:decode_ber_tlv(iolist_to_binary(Octets)),
    unwrap(Type, Inner).

wrap(string, Text) -> {?IA5_STRING, list_to_binary(Text)};
wrap(octets, Hex) -> {?OCTET_STRING, binary:decode_hex(list_to_binary(Hex))};
wrap(boolean, "on") -> {?BOOLEAN, <<255>>};
wrap(boolean, "off") -> {?BOOLEAN, <<0>>};
wrap(integer, Text) -> {?INTEGER, positive(list_to_integer(Text))};
wrap(digit, [$d, Digit]) -> {?ENUMERATED, <<(16#10 + Digit - $0)>>};
wrap(Names, Name) -> {?ENUMERATED, positive(string:str(Names, [Name]))}.

positive(Number) ->
    case binary:encode_unsigned(Number) of
        <<1:1, _/bits>> = Octets -> <<0, Octets/binary>>;
        Octets -> Octets
    end.

unwrap(string, {?IA5_STRING, Text}) -> binary_to_list(Text);
unwrap(octets, {?OCTET_STRING, Octets}) -> binary_to_list(binary:encode_hex(Octets));
unwrap(integer, {?INTEGER, <<0:1, _/bits>> = Octets}) ->
    integer_to_list(binary:decode_unsigned(Octets));
unwrap(digit, {?ENUMERATED, <<Id>>}) -> [$d, Id - 16#10 + $0];
unwrap([_ | _] = Names, {?ENUMERATED, <<Number>>}) -> lists:nth(Number, Names).
