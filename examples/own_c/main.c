/* The same controller as a program of its own. It takes the run's address, unless the run launched it. */
#include "controller.h"

int main(int argc, char **argv) {
    fswsim_module modules[] = {FSWSIM_MODULE("control", QuaternionFeedback)};
    return fswsim_serve(argc > 1 ? argv[1] : NULL, modules, 1, FSWSIM_STATELESS);
}
