shared_sources += files('../hash.c', '../run_dir.c', 'network.c', 'table_file.c', 'tables.c')
shared_dependencies += dependency('libxxhash')
