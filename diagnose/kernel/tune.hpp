#pragma once
#include <cstdlib>
#include <cstdio>
#define TUNE(name, fallback) ([] { static const long v = getenv(name) ? atol(getenv(name)) : (fallback); return v; }())
