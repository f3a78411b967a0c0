"""What compiled code and Python agree on."""

import ctypes

# An entry point takes the time, the memory and a table, and returns null or a message that ends the run.
EntryPoint = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_double, ctypes.c_void_p, ctypes.c_size_t)
# A message starts with the letter for the exception that it stands for.
FAULT, FINISH = "F", "E"
# A phase as data is a list of triples: (entry point, table, 0), (SKIP, flag, count), (BACK, flag, count), (END, 0, 0).
END, SKIP, BACK = 0, 1, 2
# The entry point of every Python kernel, with the call's number in the place of a table.
CALLBACK = "loopwright_callback"
# Fixed places in memory: the step, the tick, the binding that failed (or -1), and where unused return values go.
STEP, TICK, CULPRIT, UNUSED = range(4)
