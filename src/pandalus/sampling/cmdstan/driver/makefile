# Builds path/model from path/model.stan, which is all that cmdstanpy asks of CmdStan's makefile.
# Paths into this folder are relative, so its own path may hold spaces, which make cannot handle.

CMDSTAN_VERSION := 2.39.0

# g++ takes a header from precompiled/ if it can use it, and otherwise goes on to include/.
STAN_FLAGS := -std=c++17 -O2 -pthread -D_REENTRANT -DBOOST_DISABLE_ASSERTS -w \
  -I precompiled -I include
# The shell fills in this folder's path, inside quotes.
STAN_LIBRARIES := -L lib -Xlinker -rpath -Xlinker "$$(pwd)/lib" -ltbb \
  -lsundials_cvodes -lsundials_idas -lsundials_kinsol -lsundials_nvecserial
HEADER := stan/model/model_header.hpp

.SUFFIXES:
.DELETE_ON_ERROR:
.PHONY: build

build: main.o precompiled/$(HEADER).gch

main.o:
	$(CXX) $(STAN_FLAGS) -c main.cpp -o $@

precompiled/$(HEADER).gch:
	mkdir -p $(@D)
	$(CXX) $(STAN_FLAGS) -x c++-header include/$(HEADER) -o $@

%: %.stan main.o
	bin/stanc $(STANCFLAGS) --o=$@.hpp $<
	$(CXX) $(STAN_FLAGS) -x c++ $@.hpp -x none main.o $(STAN_LIBRARIES) -o $@
