"""What a run stores: cubes, result files and its own inputs."""
