"""A mask in the forms that firmware and other programs take."""
