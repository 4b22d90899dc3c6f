// What --aprox-model and --geometry name. Each function throws InputError.
#pragma once

#include "methods/aprox/models.h"

namespace unisum {

void CheckAproxChoices(const TrainOptions& options);

ModelSteps::Model ChosenModel(const MethodOptions& options);
std::unique_ptr<Geometry> ChosenGeometry(const Context& context);

}  // namespace unisum
