"""Matrix files: source → bytes (`unpacking`) → text (`decoding`) → one reader a format → `cells`."""
