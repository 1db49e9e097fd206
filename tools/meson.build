subdir('trgwctl')
subdir('ibcf')
subdir('reference')
