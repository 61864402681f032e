"""Analysis of the bash environment that Portage saves with a package. The code is never run."""
