/* Takes the parameters' values at boot. */
#include "parameters.h"

#define AS_NAME(name, fallback) #name,
#define AS_SWITCH(name) #name,
#define AS_DEFAULT(name, fallback) fallback,

double parameters[PARAMETER_COUNT] = {PARAMETERS(AS_DEFAULT)};
const char *parameter_names[PARAMETER_COUNT] = {PARAMETERS(AS_NAME) BUGS(AS_SWITCH)};

void parameters_load(void) {
    for (enum bug which = 0; which < BUG_COUNT; which++) parameters[FIRST_SWITCH + which] = 1;
    for (int i = 0; i < PARAMETER_COUNT; i++)
        parameters[i] = hinj_parameter(parameter_names[i], parameters[i]);
}
