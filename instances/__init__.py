"""What a problem and a schedule are. Nothing here imports a solver; users import `cpmodel` instead."""
