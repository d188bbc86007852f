"""The hubs and spokes, and every use of mpi-sppy's internals."""
