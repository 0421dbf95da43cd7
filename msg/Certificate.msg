# The fleet's gain and its proof, latched on certificate. Matrices are row-major.

builtin_interfaces/Time stamp
bool certified
string reason
float64 epsilon    # bound on the steady distance to the optimum; NaN when not certified
float64[] k        # m x 4n
float64[] p        # 4n x 4n, P of Theorem 1; empty when that theorem does not hold
float64[] p_check  # 3n x 3n, likewise
string json        # the whole certificate file
