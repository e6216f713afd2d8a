"""The paper's algorithms. They know memory only through `MemoryModel`.

AndersenAlgo is in `cubic`. BoundedAPAAlgo is in `sparse` and, on matrix products, in `matrix`, whose
D1-ReachAlgo and BellReachAlgo are in `dyck`. The reductions are in `hard_instances`.
"""
