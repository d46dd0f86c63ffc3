"""`python -m benchmarks`"""

import os
import sys

if __name__ == "__main__":
    # A process gets one thread, except beside a GPU. The libraries read these variables when they are imported.
    if not {"gpu", "--tier=gpu"} & {*sys.argv}:
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

    from benchmarks.harness.command import main

    sys.exit(main())
