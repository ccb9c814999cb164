"""From a sweep's config to its grid."""
