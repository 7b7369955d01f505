#include <hypercircle/core/build_check.h>

extern "C" const int HYPERCIRCLE_BUILD = 1;
