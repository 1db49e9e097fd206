#!/usr/bin/env escript
%%! +S 1 +sbwt none +sbwtdcpu none +sbwtdio none
%% Times Erlang megaco as codec-bench times us. Each line is one way of running it: a name, then the
%% microseconds of CPU that a decode and an encode took in each trial.
%%
%% usage: megaco_codec.escript FILE TRIALS SECONDS
-mode(compile).

-define(ROUNDS_PER_LOOK, 500).
%% A heap this large spares it most garbage collections.
-define(HEAP_WORDS, 100000).

main([File, Trials, Seconds]) ->
    process_flag(min_heap_size, ?HEAP_WORDS),
    {ok, Text} = file:read_file(File),
    {ok, Scanner} = megaco_flex_scanner:start(),
    Milliseconds = round(list_to_float(Seconds) * 1000),
    [report(Name, [trial(Config, Text, Milliseconds) || _ <- lists:seq(1, list_to_integer(Trials))])
     || {Name, Config} <- [{erlang_scanner, []}, {flex_scanner, [{flex, Scanner}]}]].

report(Name, Times) ->
    io:format("~s~s~n", [Name, [io_lib:format(" ~.3f", [Time]) || Time <- Times]]).

trial(Config, Text, Milliseconds) ->
    {Start, _} = statistics(runtime),
    trial(Config, Text, Start, Milliseconds, 0).

trial(Config, Text, Start, Milliseconds, Rounds) ->
    repeat(Config, Text, ?ROUNDS_PER_LOOK),
    {Now, _} = statistics(runtime),
    Done = Rounds + ?ROUNDS_PER_LOOK,
    case Now - Start >= Milliseconds of
        true -> (Now - Start) * 1000 / Done;
        false -> trial(Config, Text, Start, Milliseconds, Done)
    end.

repeat(_, _, 0) ->
    ok;
repeat(Config, Text, Rounds) ->
    {ok, Message} = megaco_pretty_text_encoder:decode_message(Config, 2, Text),
    {ok, _} = megaco_pretty_text_encoder:encode_message(Config, 2, Message),
    repeat(Config, Text, Rounds - 1).
