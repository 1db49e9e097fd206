test('secrets', executable('secrets_test', 'secrets_test.c', dependencies: [trgwctl_dep, cmocka]))
