executable('speech-bench', 'main.c', 'chain.c', dependencies: [traffic_dep, speech_dep])
