// What bins, text, vectors and crosses need beside the arrays that all fields share. Each has a
// group in `columns`, named by the field's number from 1.
#pragma once

#include "data/io/hdf5.h"
#include "data/schema.h"

namespace unisum {

// Completes the schema's fields.
void ReadDerivedFields(const hdf5::Group& root, const hdf5::Group& columns, Schema& schema);
void WriteDerivedFields(const Schema& schema, const hdf5::Group& columns);

}  // namespace unisum
