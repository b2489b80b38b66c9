from bac.cli import main

main()
