"""Back-tests of the methods on a snapshot's own history."""
