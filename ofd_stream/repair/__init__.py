"""OFDClean and the policy that tells errors from synonyms."""
