from maxcov.cli.main import main

main()
