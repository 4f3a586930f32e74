#include "estimate.h"

struct estimate estimate;
