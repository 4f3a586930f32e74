/* Takes the parameters' values at boot. */
#include "parameters.h"

#define AS_NAME(name, fallback) #name,
#define AS_DEFAULT(name, fallback) fallback,

double parameters[PARAMETER_COUNT] = {PARAMETERS(AS_DEFAULT)};
const char *const parameter_names[PARAMETER_COUNT] = {PARAMETERS(AS_NAME)};

void parameters_load(void) {
    for (int i = 0; i < PARAMETER_COUNT; i++)
        parameters[i] = hinj_parameter(parameter_names[i], parameters[i]);
}
