"""IAM: users, groups, their keys and policies, and the settings of a client."""
