#include "dataplane/daemon.h"

int main(int argc, char **argv)
{
    return dataplane_main(argc, argv, NULL);
}
