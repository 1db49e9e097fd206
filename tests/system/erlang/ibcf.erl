%% An IBCF on Erlang/OTP's megaco stack, steered by a test over standard input and output.
%%
%% megaco does all that the gateway sees: transport, transactions, and the codec. The test speaks
%% H.248 text in length-prefixed frames, which only ever pass through megaco's records. It sends
%% Transactions to make, and for each Transaction handed to it a Reply, or a Pending for silence.
-module(ibcf).
-behaviour(megaco_user).

-export([main/1]).
-export([handle_connect/2, handle_disconnect/3, handle_syntax_error/3, handle_message_error/3,
         handle_trans_request/3, handle_trans_long_request/3, handle_trans_reply/4,
         handle_trans_ack/4, handle_unexpected_trans/3, handle_trans_request_abort/4,
         handle_segment_reply/5]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v3.hrl").

-define(LOOPBACK, {127, 0, 0, 1}).

main([Encoding, PortText]) ->
    Port = list_to_integer(PortText),
    Mid = {ip4Address, #'IP4Address'{address = tuple_to_list(?LOOPBACK), portNumber = Port}},
    register(?MODULE, self()),
    ok = megaco:start(),
    %% A gateway that registers again starts over at version 1.
    ok = megaco:start_user(Mid, [{user_mod, ?MODULE}, {send_mod, megaco_udp},
                                 {encoding_mod, codec(Encoding)}, {encoding_config, []},
                                 {strict_version, false}, {request_timer, 60000}]),
    {ok, Transport} = megaco_udp:start_transport(),
    {ok, _, _} = megaco_udp:open(Transport, [
        {port, Port}, {receive_handle, megaco:user_info(Mid, receive_handle)},
        {udp_options, [{ip, ?LOOPBACK}, {recbuf, 1 bsl 22}, {buffer, 65536}]}]),
    Test = open_port({fd, 0, 1}, [{packet, 4}, binary, eof]),
    port_command(Test, <<"ready">>),
    serve(Test, no_connection, #{}).

codec("pretty") -> megaco_pretty_text_encoder;
codec("compact") -> megaco_compact_text_encoder;
codec("binary") -> ix_ber.

serve(Test, Connection, Waiting) ->
    receive
        {Test, eof} ->
            halt();
        {Test, {data, Text}} ->
            {ok, #'MegacoMessage'{mess = #'Message'{version = Version, messageBody = Body}}} =
                megaco_pretty_text_encoder:decode_message([], dynamic, Text),
            {transactions, [Transaction]} = Body,
            obey(Transaction, Version, Connection, Waiting),
            serve(Test, Connection, Waiting);
        {connected, NewConnection} ->
            serve(Test, NewConnection, Waiting);
        {ask, Asker, Id, Text} ->
            port_command(Test, Text),
            serve(Test, Connection, Waiting#{Id => Asker});
        {tell, Text} ->
            port_command(Test, Text),
            serve(Test, Connection, Waiting)
    end.

obey({transactionRequest, {_, Id, Actions}}, Version, Connection, _) ->
    spawn_link(fun() -> call(Connection, Id, Version, Actions) end);
obey({transactionReply, Reply}, _, _, Waiting) ->
    {actionReplies, Actions} = element(#'TransactionReply'.transactionResult, Reply),
    maps:get(element(#'TransactionReply'.transactionId, Reply), Waiting) ! {discard_ack, Actions};
obey({transactionPending, {_, Id}}, _, _, Waiting) ->
    maps:get(Id, Waiting) ! ignore_trans_request.

call(Connection, Id, Version, Actions) ->
    case megaco:call(Connection, Actions, [{protocol_version, Version}]) of
        {Answered, {ok, Replies}} ->
            tell_reply(Connection, Answered, Id, {actionReplies, Replies});
        {Answered, {error, #'ErrorDescriptor'{} = Error}} ->
            tell_reply(Connection, Answered, Id, {transactionError, Error});
        {_, Failure} ->
            complain(Failure)
    end.

tell_reply(Connection, Version, Id, Result) ->
    Reply = #'TransactionReply'{transactionId = Id, transactionResult = Result},
    %% Version 3 added the last two fields.
    Fitted = if Version < 3 -> list_to_tuple(lists:sublist(tuple_to_list(Reply), 4));
                true -> Reply
             end,
    ?MODULE ! {tell, as_text(Connection, Version, {transactionReply, Fitted})}.

as_text(#megaco_conn_handle{remote_mid = Mid}, Version, Transaction) ->
    Message = #'Message'{version = Version, mId = Mid, messageBody = {transactions, [Transaction]}},
    {ok, Text} =
        megaco_pretty_text_encoder:encode_message([], Version, #'MegacoMessage'{mess = Message}),
    Text.

%% Not H.248, so the test fails on reading it.
complain(What) ->
    io:format(standard_error, "~P~n", [What, 60]),
    ?MODULE ! {tell, io_lib:format("megaco objects: ~0P", [What, 30])},
    ok.

handle_connect(Connection, _) ->
    ?MODULE ! {connected, Connection},
    ok.

handle_trans_request(Connection, Version, Actions) ->
    Id = erlang:unique_integer([positive, monotonic]),
    Request = #'TransactionRequest'{transactionId = Id, actions = Actions},
    ?MODULE ! {ask, self(), Id, as_text(Connection, Version, {transactionRequest, Request})},
    receive
        {discard_ack, _} = Answer -> Answer;
        ignore_trans_request -> ignore_trans_request
    end.

handle_syntax_error(_, _, Error) -> complain(Error), no_reply.
handle_message_error(_, _, Error) -> complain(Error).
handle_unexpected_trans(_, _, Transaction) -> complain({unexpected, Transaction}).
handle_disconnect(_, _, _) -> ok.
handle_trans_long_request(_, _, _) -> {discard_ack, []}.
handle_trans_reply(_, _, _, _) -> ok.
handle_trans_ack(_, _, _, _) -> ok.
handle_trans_request_abort(_, _, _, _) -> ok.
handle_segment_reply(_, _, _, _, _) -> ok.
