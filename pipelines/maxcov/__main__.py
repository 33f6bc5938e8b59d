from maxcov.cli import main

main()
