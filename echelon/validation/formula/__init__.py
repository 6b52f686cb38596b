"""One formula beside simulation, over the whole of a study's design."""
