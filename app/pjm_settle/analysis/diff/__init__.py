"""What changed between versions: `amounts` compares their lines, `causes` what they rest on, and `page` prints both."""
