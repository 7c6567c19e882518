"""What compiled code is built from: the compiler's set-up, records and small algebra."""
