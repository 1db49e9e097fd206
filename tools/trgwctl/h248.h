/* trgwctl h248: converts one message between the encodings. It needs no gateway. */
#pragma once

/* argv[0] is "h248". Returns the exit status: 1 for a bad message, 2 for wrong usage. */
int h248_command_main(int argc, char **argv);
