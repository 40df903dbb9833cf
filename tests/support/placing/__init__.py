"""What the tests of placing many share."""
