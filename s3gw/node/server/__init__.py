"""The node's gRPC services, and the checks that both dialects share."""
