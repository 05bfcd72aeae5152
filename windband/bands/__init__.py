"""The methods that find a band. Each is a function from a BandProblem to a stream of Steps."""
