subdir('trgwctl')
subdir('ibcf')
