#pragma once

#include "storage/model_record.h"
#include "unisum/export.h"

namespace unisum {

// A graph that predicts as the model does. Throws InputError for what no graph can express.
Exported ForOnnx(const ModelRecord& model);

}  // namespace unisum
