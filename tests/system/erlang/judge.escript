#!/usr/bin/env escript
%% Has megaco decode pairs of files, and prints a line for each pair that does not say the same.
%%
%% usage: judge.escript LIST     where each line of LIST is two paths and a tab between them
%%
%% megaco has no tables for our packages, so text is compared with binary without the names and
%% values of items and terminations. ix_ber.erl covers those.
-mode(compile).

main([List]) ->
    {ok, Lines} = file:read_file(List),
    Pairs = [string:split(Line, "\t") || Line <- string:lexemes(Lines, "\n")],
    lists:foreach(fun judge/1, Pairs),
    io:format("judged ~b~n", [length(Pairs)]).

judge([One, Other]) ->
    case {decode(One), decode(Other)} of
        {{Kind, A}, {Kind, B}} when Kind /= refused ->
            report(Other, difference(meaning(A), meaning(B)));
        {{text, A}, {binary, B}} -> report(Other, difference(shape(A), shape(B)));
        {{refused, Why}, _} -> report(One, {refused, Why});
        {_, {refused, Why}} -> report(Other, {refused, Why})
    end.

report(_, same) -> ok;
report(Path, What) -> io:format("~s: ~0P~n", [Path, What, 25]).

decode(Path) ->
    {ok, Bytes} = file:read_file(Path),
    try
        decode_bytes(Bytes)
    catch error:{badmatch, {error, Why}} ->
        {refused, reason(Why)}
    end.

reason([{reason, Reason} | _]) -> Reason;
reason(Other) -> Other.

%% The native decoder must be told the version, and that of version 3 reads any header.
decode_bytes(<<16#30, _/binary>> = Bytes) ->
    {ok, {_, _, {'Message', Version, _, _}}} = megaco_ber_encoder:decode_message([native], 3, Bytes),
    {ok, Message} = megaco_ber_encoder:decode_message([native], Version, Bytes),
    {binary, Message};
decode_bytes(Bytes) ->
    {ok, Message} = megaco_pretty_text_encoder:decode_message([], dynamic, Bytes),
    {text, Message}.

%% The innermost parts that differ.
difference(A, A) -> same;
difference(A, B) when is_tuple(A), tuple_size(A) == tuple_size(B), element(1, A) == element(1, B) ->
    {element(1, A), difference(tuple_to_list(A), tuple_to_list(B))};
difference([Same | A], [Same | B]) -> difference(A, B);
difference([A | RestA], [B | RestB]) when length(RestA) == length(RestB) ->
    case difference(A, B) of
        {_, {Record, Inner}} when is_atom(Record), is_tuple(Inner) -> {Record, Inner};
        Found -> Found
    end;
difference(A, B) -> [A, B].

%% Descriptors and audit tokens have no order, and a list is a choice unless it says otherwise.
meaning({Record, Terminations, Descriptors})
  when is_list(Descriptors), (Record == 'AmmRequest' orelse Record == 'AmmsReply' orelse
                              Record == 'AuditResult' orelse Record == 'TermListAuditResult') ->
    {Record, Terminations, lists:sort(meaning(Descriptors))};
meaning(Audit) when element(1, Audit) == 'AuditDescriptor', is_list(element(2, Audit)) ->
    setelement(2, Audit, lists:sort(element(2, Audit)));
meaning({sublist, false}) -> asn1_NOVALUE;
meaning(Tuple) when is_tuple(Tuple) -> list_to_tuple(meaning(tuple_to_list(Tuple)));
meaning(List) when is_list(List) -> [meaning(Item) || Item <- List];
meaning(Other) -> Other.

shape({megaco_term_id, _, _}) -> termination;
shape({'TerminationID', _, _}) -> termination;
shape({'ServiceChangeProfile', _, _}) -> profile;
shape({'ServiceChangeProfile', _}) -> profile;
shape({'TopologyRequest', _, _, undefined, Stream, Extension}) ->
    {topology, oneway, Stream, Extension};
shape({'TopologyRequest', _, _, Direction, Stream, Extension}) ->
    {topology, Direction, Stream, Extension};
shape({'EventsDescriptor', _, []}) -> no_events;
shape({terminationAudit, [Item]}) -> shape(Item);
shape({contextAuditResult, {'ErrorDescriptor', _, _} = Error}) -> {error, shape(Error)};
shape({'PropertyParm', _, ["$"], asn1_NOVALUE}) -> {property, 0, asn1_NOVALUE};
shape({'PropertyParm', _, Values, {sublist, false}}) -> {property, length(Values), asn1_NOVALUE};
shape({'PropertyParm', _, Values, Relation}) -> {property, length(Values), Relation};
%% Its text parser forgets the relation of an observed event's parameter.
shape({'EventParameter', _, Values, _}) -> {parameter, max(1, length(Values))};
shape({'SigParameter', _, ["$"], asn1_NOVALUE}) -> {parameter, 0, asn1_NOVALUE};
shape({'SigParameter', _, Values, {sublist, false}}) -> {parameter, length(Values), asn1_NOVALUE};
shape({'SigParameter', _, Values, Relation}) -> {parameter, length(Values), Relation};
shape([First | _]) when is_integer(First) -> string;
shape(Tuple) when is_tuple(Tuple) -> list_to_tuple([shape(F) || F <- tuple_to_list(Tuple)]);
shape(List) when is_list(List) -> lists:sort([shape(Item) || Item <- List]);
shape(Other) -> Other.
