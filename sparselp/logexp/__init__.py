"""The log-exponential trajectory: path following, the Karmarkar form, and the algorithms of the paper."""
