"""Questions that are answered by running one policy many times: stress tests, yield and advice."""
