"""Takes folders of ordinary files as holdings, and follows their files from run to run."""
