"""What a run is asked to do: the schema of a scenario file, its reader, and the traffic that it describes."""
