"""What every job needs: progress, rollback, reports and targets."""
