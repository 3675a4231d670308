"""From users' data to operators: frames to codes, codes and counts to residual tables."""
