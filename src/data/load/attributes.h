// What the loader does for the attributes that rows may have beside their labels.
#pragma once

#include "data/formats/formats.h"
#include "data/shard.h"

namespace unisum {

// Collective: reads those that are wanted and did not come with the rows.
void CompleteAttributes(Comm& comm, const Format& format, const ReadRequest& request, Shard& shard);

// Collective: counts the rows of exposure 0, and tells of them. Throws InputError if they leave no
// labelled row with any weight.
void LeaveOutUnexposed(Comm& comm, Shard& shard);

}  // namespace unisum
