"""Readers of office files, which give only the text that somebody who opens one would see.

DOCX, OpenDocument and slides have readers of their own, since anydoc 0.2.5, kreuzberg 4.10 and
office-oxide 0.1 each let hidden text through from them, or lack the format. The files in
tests/support/office_files/ show it.
"""
