"""What has nothing to do with robots: errors, files, arrays and processes."""
