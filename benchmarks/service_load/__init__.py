"""The parts of the service benchmark. All traffic stays on loopback, and every loop is bounded."""
